"""The encoder of HEVC pictures, as `saabenc.api` sees it."""

from functools import lru_cache

import numpy as np

from saabcodec.frames import Frame
from saabenc.encoder import CodedFrame, Coding
from saabenc.hevc.balance import chroma_offsets
from saabenc.hevc.pictures import encode_picture
from saabenc.hevc.plan import Planner, highest_qp

PLANS_KEPT = 16


class HevcEncoder:
    def __init__(self, options: Coding) -> None:
        planner = Planner(options)
        self.kernels = planner.kernels
        self._balances = planner.preset.chroma_balance
        self._plan = lru_cache(PLANS_KEPT)(planner.plan)
        self._with_hash = options.hash != "none"

    def encode(self, frame: Frame, qp: int, offsets: np.ndarray | None, threads: int) -> CodedFrame:
        """`offsets` has an entry for each 16x16 luma block. All zeros give the stream that None gives."""
        if offsets is not None and not offsets.any():
            offsets = None
        balance = chroma_offsets(frame, min(qp, highest_qp(frame.format.bit_depth))) if self._balances else (0, 0)
        plan = self._plan(frame.format, qp, offsets is not None, balance)
        return encode_picture(plan, frame, self._with_hash, threads, None if offsets is None else offsets + qp)
