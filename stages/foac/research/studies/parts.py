"""AIFP's three parts, and the names of the ablation's cases. The report needs no torch for them."""

PARTS = ("pgfc", "pgoc", "papn")


def case_name(parts: set[str]) -> str:
    return "_".join(part for part in PARTS if part in parts) or "none"
