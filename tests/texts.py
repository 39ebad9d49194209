"""Any text, for hypothesis."""

from functools import partial

from hypothesis import strategies as st

#: The alphabet is the default one, which takes a second to find by trying to encode every character.
any_text = partial(st.text, st.characters(exclude_categories=["Cs"]))
