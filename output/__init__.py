"""One study made visible or portable: tables, JSON, plots, overlay, report and exports."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
