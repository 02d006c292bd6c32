from tests.files.samples import saved

__all__ = ["saved"]
