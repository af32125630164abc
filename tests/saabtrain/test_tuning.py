import numpy as np
import pytest
from content import photograph

from saabcodec import Frame, VideoFormat, write_video
from saabtrain.methods.price import run_costs
from saabtrain.tuning import balance, estimate, rdot, search


@pytest.mark.parametrize("count", [16, 48])
def test_the_fitted_formula_is_the_encoders(count):
    coefficients = (np.random.default_rng(0).laplace(size=(200, count)) * 90 / (1 + np.arange(count))).round()
    ours = estimate.estimated_costs(coefficients / 16, estimate.present_constants())
    np.testing.assert_allclose(ours, run_costs(coefficients, np.full(200, 1 / 16)).sum(0), rtol=0.02)


def test_least_squares_finds_the_constants_that_made_the_costs():
    random, present = np.random.default_rng(1), estimate.present_constants()
    steps = [random.laplace(size=(200, 8, count)) * 4 / (1 + np.arange(count)) for count in (16, 48)]
    trials = [estimate.Trials(each, estimate.estimated_costs(each, present * 1.2)) for each in steps]
    np.testing.assert_allclose(estimate.fit_constants(trials, present, 20), present * 1.2, atol=0.2, rtol=0.05)


@pytest.mark.parametrize(
    ("codec", "name", "modules"),
    [
        ("hevc", "CODED_BITS", ["saabenc.hevc.search.sketch"]),
        ("hevc", "MODE_SHARE", ["saabenc.hevc.search.ranking"]),
        ("hevc", "TRIAL_BITS", ["saabenc.hevc.search.shortlist"]),
        ("extended", "TRIAL_ROOTS", ["saabenc.extended.search.component"]),
        (
            "extended",
            "SMALLEST_LAST",
            [f"saabenc.extended.search.{each}" for each in ("forward", "tcq", "tcq_estimate")],
        ),
    ],
)
def test_a_constant_is_changed_wherever_its_codec_reads_it(codec, name, modules):
    assert sorted(module.__name__ for module in search.owners(codec, name)) == modules


def test_rdots_constants_are_tried_on_held_back_pictures(tmp_path, capsys):
    for name in "camera", "astronaut", "coffee":
        write_video(tmp_path / f"{name}.png", [photograph(name, 128)])
    rdot.main.callback((str(tmp_path),), ("OVERSHOOT",), 200)
    savings = capsys.readouterr().out.replace(",", "").split("saves ")[1:]
    assert len({saving.split()[0] for saving in savings}) == 3


def test_more_worth_for_chroma_costs_luma(tmp_path, capsys):
    chroma = [photograph(name, 96).planes[0] // 6 for name in ("coffee", "astronaut")]
    write_video(tmp_path / "colour.y4m", [Frame([photograph(size=192).planes[0], *chroma], VideoFormat(192, 192))])
    balance.main.callback((str(tmp_path),), "fast")
    *tried, fitted = capsys.readouterr().out.splitlines()
    losses = [float(line.split("Y ")[1].split("%")[0]) for line in tried]
    assert losses[0] < losses[2] and fitted.startswith("CHROMA_WORTH = 0.")


def test_a_change_to_the_extended_encoder_is_measured(tmp_path, capsys):
    write_video(tmp_path / "camera.png", [photograph(size=128)])
    search.main.callback((str(tmp_path),), (), ("deblock=True", "LAMBDA_FACTOR=5.0"), "extended", "fast", "")
    lines = capsys.readouterr().out.splitlines()
    same, coarse = (float(line.split("Y ")[1].split("%")[0]) for line in lines)
    assert same == 0 and coarse > 3
