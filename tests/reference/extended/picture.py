"""A picture, from its first CTU to its output."""

import numpy as np

from reference.extended.arithmetic import clip_depth, rounded
from reference.extended.blocks import COPIED, DC, PALETTE, Block, Map
from reference.extended.chroma import follow_luma, make_guide, mix
from reference.extended.coder import Symbols
from reference.extended.colour import to_gbr
from reference.extended.copies import copy_chroma, copy_luma, read_pred_mode, read_vector
from reference.extended.derived_modes import read_derived_mode
from reference.extended.filters import filter_plane
from reference.extended.modes import read_chroma_choice, read_luma_mode
from reference.extended.offers import find_offers
from reference.extended.palettes import read_palette
from reference.extended.prediction import predict
from reference.extended.residual import Component, read_component
from reference.extended.transforms import canonical_residual
from reference.extended.trees import leaves, read_qp_offsets, root

CHROMA_STEPS = [], [(2, 2)], [(2, 1)], [(1, 1)]
LAYER_PLANES = (0,), (1, 2)


class Picture:
    """Decodes as it is made. `planes` is the output, and `blocks` has each `residual.Component` in decoding order."""

    def __init__(self, header, models, coder):
        self.header, self.models, self.symbols = header, models, Symbols(coder, header, models)
        width, height = header.width + -header.width % 8, header.height + -header.height % 8
        self.maps = [Map(width, height, *steps) for steps in [(1, 1), *CHROMA_STEPS[header.chroma_format]]]
        self.samples = [np.zeros_like(self.maps[plane > 0].owners) for plane in range(len(header.filters))]
        self.qp_offsets, self.blocks, self.filter_classes = {}, [], set()
        for row, column in np.ndindex((height + 63) // 64, (width + 63) // 64):
            self.decode_ctu(column, row)
        coder.finish()
        self.planes = self.output()

    def decode_ctu(self, column, row):
        if column == 0:
            self.row_nodes = []  # None for one that is split
        if self.header.qp_offsets:
            read_qp_offsets(self, column, row)
        for channel in range(len(self.maps)):
            if channel:
                self.luma_down = make_guide(self.samples[0], self.header)
            for node in leaves(self, root(self, channel, column, row)):
                block = self.read_block(node)
                self.reconstruct(block)
                self.maps[channel].add(block)
                self.blocks += block.components
                self.row_nodes.append(block)

    def latest_leaves(self, channel, nodes):
        return [node for node in reversed(self.row_nodes[-nodes:]) if node and node.channel == channel]

    def luma_of(self, node):
        map = self.maps[node.channel]
        return self.maps[0].at((node.x + node.width // 2) * map.across, (node.y + node.height // 2) * map.down)

    def read_block(self, node):
        header, map, block = self.header, self.maps[node.channel], Block(**vars(node))
        offset = self.qp_offsets.get((block.x * map.across // 16, block.y * map.down // 16), 0)
        block.qp = min(max(header.qp + offset + block.channel * header.chroma_qp_offset, 0), 51)
        block.pred_mode = read_pred_mode(self, block)
        if block.pred_mode == PALETTE:
            read_palette(self, block)
            block.mode, block.components = DC, [Component(block, plane, None) for plane in LAYER_PLANES[block.channel]]
            return block
        if block.pred_mode == COPIED and not block.channel:
            block.mode, block.vector = DC, read_vector(self, block)
        elif header.derived_modes and not block.channel:
            read_derived_mode(self, block)
        else:
            (read_chroma_choice if block.channel else read_luma_mode)(self, block)
        offer = find_offers(header, self.models.kernels, block)
        for plane in LAYER_PLANES[block.channel]:
            if plane == 2 and header.mixing and block.components[0].levels:
                block.mix = self.symbols.symbol("mix", int(block.follows > 0), allowed=range(7))
            block.components.append(read_component(self, block, plane, offer))
        return block

    def predict(self, samples, block):
        if block.pred_mode != COPIED:
            return predict(self, samples, block)
        if block.channel:
            return copy_chroma(self, samples, block, predict(self, samples, block))
        return copy_luma(samples, block)

    def reconstruct(self, block):
        depth, change = self.header.depth, None
        for component in block.components:
            samples = self.samples[component.plane]
            if block.pred_mode == PALETTE:
                samples[block.window] = block.palette[component.plane - block.channel][block.indices]
                continue
            prediction = self.predict(samples, block)
            if block.follows:
                prediction = follow_luma(self, block, component.plane, prediction)
            if component.plane == 2:
                prediction = mix(prediction, change, block.mix, depth)
            residual = block.upright(canonical_residual(component, self.header)) if component.levels else 0
            samples[block.window] = clip_depth(prediction + residual, depth)
            change = samples[block.window] - prediction

    def cropped(self, plane):
        header, map = self.header, self.maps[plane > 0]
        return filter_plane(self, plane)[: -(-header.height // map.down), : -(-header.width // map.across)]

    def output(self):
        header, planes = self.header, [self.cropped(plane) for plane in range(len(self.samples))]
        if header.colour_transform:
            planes = to_gbr(planes, header)
        elif extra := header.depth - header.output_depth:
            planes = [clip_depth(rounded(samples, extra), header.output_depth) for samples in planes]
        return [samples.astype(np.uint8 if header.output_depth == 8 else "<u2") for samples in planes]
