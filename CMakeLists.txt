cmake_minimum_required(VERSION 3.20...3.31)
project(hlvm LANGUAGES CXX)

option(HLVM_WERROR "Treat compiler warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
# Defined, so that pybind11 adds no link-time optimisation: it slows the build and gains nothing.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

find_package(Threads REQUIRED)
find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

execute_process(
  COMMAND "${Python_EXECUTABLE}" -c
    "from importlib.metadata import distribution as d; print(d('cmeel-eigen').locate_file('cmeel.prefix'))"
  OUTPUT_VARIABLE eigen_prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(Eigen3 3.4 CONFIG REQUIRED HINTS "${eigen_prefix}")

function(hlvm_add_module name)
  pybind11_add_module(${name} MODULE ${ARGN})
  target_include_directories(${name} PRIVATE cpp)
  if(MSVC)
    target_compile_options(${name} PRIVATE /W3 /bigobj $<$<BOOL:${HLVM_WERROR}>:/WX>)
  else()
    target_compile_options(${name} PRIVATE
      -Wall -Wextra -Wshadow -ffp-contract=fast -fno-math-errno
      $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules> $<$<BOOL:${HLVM_WERROR}>:-Werror>)
  endif()
  install(TARGETS ${name} LIBRARY DESTINATION hlvm/_core)
endfunction()

hlvm_add_module(_cpu cpp/bindings/cpu.cpp)

# One module for each instruction set. Within one shared object the linker would merge Eigen's
# templates across instruction sets, and the baseline path would run AVX instructions.
set(instruction_sets baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$"
   AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  list(APPEND instruction_sets avx2 avx512)
endif()
set(HLVM_INSTRUCTION_SETS "${instruction_sets}" CACHE STRING "The instruction sets to build")

if(MSVC)
  set(flags_avx2 /arch:AVX2)
  set(flags_avx512 /arch:AVX512)
else()
  set(flags_avx2 -march=x86-64-v3)
  set(flags_avx512 -march=x86-64-v4)
endif()

set(kernel_sources
  cpp/bindings/kernels.cpp
  cpp/core/columns.cpp
  cpp/core/parallel.cpp
  cpp/core/triangle.cpp
  cpp/core/window.cpp
  cpp/paper/column_em.cpp
  cpp/paper/fit.cpp
  cpp/paper/lane_em.cpp
  cpp/paper/mixture.cpp
  cpp/paper/shares.cpp
  cpp/robust/background.cpp
  cpp/robust/beams.cpp
  cpp/robust/detect.cpp
  cpp/robust/estimator.cpp
  cpp/robust/group.cpp
  cpp/robust/laws.cpp
  cpp/robust/listing.cpp
  cpp/robust/mirror_beams.cpp
  cpp/robust/pool.cpp
  cpp/robust/texture.cpp
  cpp/robust/unevenness.cpp)

foreach(isa IN LISTS HLVM_INSTRUCTION_SETS)
  hlvm_add_module(_${isa} ${kernel_sources})
  target_link_libraries(_${isa} PRIVATE Eigen3::Eigen Threads::Threads)
  target_compile_options(_${isa} PRIVATE ${flags_${isa}})
  target_compile_definitions(_${isa} PRIVATE
    EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE HLVM_MODULE=_${isa}
    HLVM_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
endforeach()
