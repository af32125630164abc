"""Intra prediction: planar, DC and angular with PDPC, MIP, and CCLM."""
