"""Every edit, as a function from a study to a new one. The window, the API and the recorder all use these.

An edit takes the study, then the index of a test and of a site where it needs them. It raises `InputError`
for what cannot be done. It settles the doubts about the value that it changes, and no others.

Examples
--------
>>> from nervetrace.analysis import simulate_nerve
>>> from nervetrace.study import Site, Study, Test, assess, edit
>>> sites = tuple(Site(signal=cmap) for cmap in simulate_nerve(rng=0).cmaps)
>>> study = edit.set_segments(Study(tests=(Test(sites),)), 0, [22])
>>> [doubt.code for doubt in assess(study).doubts]
['implausible-velocity']
>>> assess(edit.set_segments(study, 0, [220])).status
'ok'
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
