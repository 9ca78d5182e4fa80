"""Every edit, as a function from a study to a new one. The window, the API and the recorder all use these.

An edit takes the study, then the index of a test and of a site where it needs them. It raises `InputError`
for what cannot be done. It settles the doubts about the value that it changes, and no others.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
