"""The encoder of HEVC pictures, as `saabenc.api` sees it."""

from functools import lru_cache

import numpy as np

from saabcodec.errors import SaabError
from saabcodec.frames import Frame
from saabenc.codecs import CodedFrame
from saabenc.hevc.pictures import encode_picture
from saabenc.hevc.plan import Planner
from saabenc.options import Options

PLANS_KEPT = 16


class HevcEncoder:
    def __init__(self, options: Options) -> None:
        planner = Planner(options)
        self.kernels = planner.kernels
        self._plan = lru_cache(PLANS_KEPT)(planner.plan)
        self._with_hash = options.hash != "none"

    def encode(self, frame: Frame, qp: int, offsets: np.ndarray | None, threads: int) -> CodedFrame:
        if offsets is not None:
            raise SaabError("the hevc codec takes no QP offsets")
        return encode_picture(self._plan(frame.format, qp), frame, self._with_hash, threads)
