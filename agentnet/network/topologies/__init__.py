"""The kinds of `[topology]`. `kinds.py` lists them."""
