"""The lines of a plant file, as `init` writes them."""

import tomli_w

GUESSED = "EDIT: a guess"


def line(key: str, content: object, comment: str = "") -> str:
    if isinstance(content, list):
        text = f"{key} = [{', '.join(line('x', item)[4:] for item in content)}]"
    else:
        text = tomli_w.dumps({key: content}).strip()
    return f"{text}  # {comment}" if comment else text
