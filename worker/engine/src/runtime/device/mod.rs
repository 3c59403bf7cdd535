//! An accelerator: the form in which it holds arcs, and the kernels that run over them.

pub(super) mod layout;
pub(super) mod opencl;
