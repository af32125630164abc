"""Picture files as frames."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path

from saabcodec.errors import SaabError
from saabcodec.formats import DEFAULT_FPS
from saabcodec.frames import Frame, VideoFormat
from saabcodec.io.pictures.formats import note_rounding, picture_format
from saabcodec.io.pictures.joined import picture_spans
from saabcodec.io.pictures.picture import Picture
from saabcodec.io.pictures.reading import read_picture
from saabcodec.io.video.colour import pixels_to_frame
from saabcodec.io.video.sequences import note_numbering
from saabcodec.io.video.source import Note, Request, Source, Video


def open_picture(source: Source, request: Request) -> Video:
    """One picture from a file or a pipe, or several that follow one another there."""
    data = source.read_rest()
    spans = picture_spans(data, source.name)
    names = [f"picture {index} of {source.name}" for index in range(len(spans))] if spans[1:] else [source.name]
    return _open_pictures(names, lambda index: data[spans[index]], source.name, source.paths, request)


def open_sequence(paths: Sequence[Path], name: str, request: Request) -> Video:
    """Each file is one frame."""
    request.count(len(paths), name)
    note_numbering(paths[: request.stop], name, request.note)

    def load(index: int) -> bytes:
        data = paths[index].read_bytes()
        first, *others = picture_spans(data, str(paths[index]))
        if others:
            request.note(f"{paths[index]} holds several pictures, and only the first is used")
        return data[first]

    return _open_pictures(list(map(str, paths)), load, name, tuple(paths), request)


def _open_pictures(
    names: list[str], load: Callable[[int], bytes], name: str, paths: tuple[Path, ...], request: Request
) -> Video:
    """Pictures of one size as the frames of a clip, in the format of the first."""
    count, note_once = request.count(len(names), name), cache(request.note)
    first_name = names[request.skip]

    def read(index: int) -> Picture:
        return _read(load(index), names[index], request, lambda text: note_once(text.replace(names[index], name, 1)))

    def frames(picture: Picture, format: VideoFormat) -> Iterator[Frame]:
        yield pixels_to_frame(picture.pixels, format, picture.white)
        for index in range(request.skip + 1, request.skip + count):
            picture = read(index)
            own = _picture_format(picture, names[index], request)
            _check_alike(own, names[index], format, first_name)
            if (own.primaries, own.transfer) != (format.primaries, format.transfer):
                note_once(f"{name} mixes colour spaces, and all its pictures are labelled as {first_name} is")
            if (own.chroma, own.bit_depth) != (format.chroma, format.bit_depth):
                note_once(f"{name} mixes formats, and its {own} pictures are brought to {format}")
            yield pixels_to_frame(picture.pixels, format, picture.white)

    first = read(request.skip)
    format = _picture_format(first, first_name, request)
    return Video(format, count, paths, frames(first, format))


def _read(data: bytes, name: str, request: Request, note: Note) -> Picture:
    picture = read_picture(data, name, note)
    note_rounding(picture, name, request.pixels, note)
    return picture


def _picture_format(picture: Picture, name: str, request: Request) -> VideoFormat:
    height, width = picture.pixels.shape[:2]
    request.check_size(width, height, name)
    return picture_format(picture, request.pixels, request.fps or DEFAULT_FPS)


def _check_alike(own: VideoFormat, path: str, format: VideoFormat, first: str) -> None:
    if (own.width, own.height) != (format.width, format.height):
        raise SaabError(f"{path} is {own} but {first} is {format}; a sequence has one size, so code them one by one")
    if own.bit_depth > format.bit_depth or len(own.plane_shapes) > len(format.plane_shapes):
        raise SaabError(f"{path} is {own} but {first} is only {format}; choose one format for all with --pix-fmt")
