"""The paper's experiments, for `qlcts reproduce`."""
