"""The extended codec, as `saabenc.codecs` wants an encoder."""

import numpy as np

from saabcodec.frames import Frame
from saabenc.encoder import CodedFrame, Coding
from saabenc.extended.colour import coded_qps
from saabenc.extended.pictures import encode_picture
from saabenc.extended.plan import Planner


class ExtendedEncoder:
    def __init__(self, options: Coding) -> None:
        self._planner = Planner(options)
        self.kernels = self._planner.kernels

    def encode(self, frame: Frame, qp: int, offsets: np.ndarray | None, threads: int) -> CodedFrame:
        finest = qp + (0 if offsets is None else int(offsets.min()))
        if transforms_colours := self._planner.transforms_colours(frame.format, finest):
            qp, offsets = coded_qps(qp, offsets)
        plan = self._planner.plan(frame, qp, offsets is not None, transforms_colours)
        return encode_picture(plan, frame, offsets, threads)
