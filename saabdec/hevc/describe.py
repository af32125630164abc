"""The headers of an HEVC picture, as rows of `saabdec --info`."""

from saabcodec.hevc.headers.pps import Pps
from saabcodec.hevc.headers.sps import Sps
from saabdec.hevc.stream import HevcPicture


def describe_headers(coded: HevcPicture) -> dict[str, str]:
    sps, transforms = coded.header.sps, "those of HEVC"
    if learned := coded.learned:
        only = "" if learned.only_kernel is None else f", only kernel {learned.only_kernel}"
        transforms = f"learned, strategy {learned.strategy}, kernels {learned.digest.hex()}{only}"
    return {
        "coded size": f"{sps.pic_width_in_luma_samples}x{sps.pic_height_in_luma_samples}",
        "profile": str(sps.profile),
        "coding units": f"{_square(sps.log2_min_cb_size)} to {_square(sps.log2_ctb_size)}",
        "transform units": f"{_square(sps.log2_min_tb_size)} to {_square(sps.log2_max_tb_size)}, "
        f"tree depth {sps.max_transform_hierarchy_depth_intra}",
        "transforms": transforms,
        "tools": ", ".join(_tools(sps, coded.header.pps)) or "none",
    }


def _square(log2: int) -> str:
    return f"{1 << log2}x{1 << log2}"


def _tools(sps: Sps, pps: Pps) -> list[str]:
    enabled = {
        "deblocking": not pps.deblocking.disabled or pps.deblocking_filter_override_enabled_flag,
        "SAO": sps.sample_adaptive_offset_enabled_flag,
        "sign hiding": pps.sign_data_hiding_enabled_flag,
        "transform skip": pps.transform_skip_enabled_flag,
        "strong smoothing": sps.strong_intra_smoothing_enabled_flag,
        "per-CU QP": pps.cu_qp_delta_enabled_flag,
        "scaling lists": sps.scaling_lists,
        "PCM": sps.pcm,
        "lossless CUs": pps.transquant_bypass_enabled_flag,
        f"{pps.num_tile_columns}x{pps.num_tile_rows} tiles": pps.tiles_enabled_flag,
        "wavefronts": pps.entropy_coding_sync_enabled_flag,
        "dependent slices": pps.dependent_slice_segments_enabled_flag,
        "residual rotation": sps.transform_skip_rotation_enabled_flag,
        "skip contexts": sps.transform_skip_context_enabled_flag,
        "implicit RDPCM": sps.implicit_rdpcm_enabled_flag,
        "no reference smoothing": sps.intra_smoothing_disabled_flag,
        "persistent Rice adaptation": sps.persistent_rice_adaptation_enabled_flag,
        "cross-component prediction": pps.cross_component_prediction_enabled_flag,
        "chroma QP offset lists": pps.chroma_qp_offset_list,
    }
    return [name for name, on in enabled.items() if on]
