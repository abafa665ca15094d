"""AIFP (Li et al.): attention information-fused prototypes. One file per block of the paper."""

from foac.methods.aifp.classifier import Aifp

METHOD = Aifp
