"""Boundary elements: layer matrices, the conductor and its transfer matrices."""

from pericard.bem.conductor import Conductor
from pericard.bem.field import Field
from pericard.bem.layers import layer_matrices, solid_angle_matrix
from pericard.bem.transfer import Transfer

__all__ = ["Conductor", "Field", "Transfer", "layer_matrices", "solid_angle_matrix"]
