"""The docs' code blocks, so that tests run them as they stand."""

import re

from common import ROOT


def blocks(page, language):
    text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def block_with(page, language, words):
    (block,) = [block for block in blocks(page, language) if words in block]
    return block
