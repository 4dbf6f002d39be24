// The module of one instruction set. The bindings are headers, so that pybind11 is compiled once.
#include "bindings/frame.hpp"
#include "bindings/manifold.hpp"
#include "bindings/paper.hpp"
#include "bindings/scene.hpp"
#include "bindings/window.hpp"

PYBIND11_MODULE(HLVM_MODULE, module) {
  module.attr("compiler") = HLVM_COMPILER;
  hlvm::bindings::bind_frame(module);
  hlvm::bindings::bind_manifold(module);
  hlvm::bindings::bind_paper(module);
  hlvm::bindings::bind_samples(module);
  hlvm::bindings::bind_scene(module);
  hlvm::bindings::bind_window(module);
}
