"""How public objects show themselves in notebooks."""

import html


def as_html(title: str, text: str) -> str:
    return (
        f'<strong>{html.escape(title)}</strong><pre style="white-space: pre-wrap">{html.escape(text)}</pre>'
    )
