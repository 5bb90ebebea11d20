"""Reads the manual's page on our departures from the paper, which the report includes."""

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from arssn_bench.files import shipped
from arssn_bench.reporting.pages.tables import Table


def as_markdown() -> str:
    """Return the page without its title, and with its headings one level down."""
    return shipped("docs/departures.md").read_text(encoding="utf-8").split("\n\n", 1)[1].replace("\n## ", "\n### ")


def as_blocks() -> list[str | Table]:
    """Return each block of the page as HTML or, so that it can be copied like the report's own, as a table."""
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    blocks: list[str | Table] = []
    for block in SyntaxTreeNode(parser.parse(as_markdown())).children:
        if block.type == "table":
            headers, *rows = (
                [_text(cell) for cell in row.children] for part in block.children for row in part.children
            )
            blocks.append(Table("", headers, rows, numeric=False))
        else:
            blocks.append(parser.renderer.render(block.to_tokens(), parser.options, {}))
    return blocks


def _text(node: SyntaxTreeNode) -> str:
    return "".join(part.content for part in node.walk() if part.type in ("text", "code_inline"))
