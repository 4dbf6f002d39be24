cmake_minimum_required(VERSION 3.20...3.31)
project(hlvm LANGUAGES CXX)

option(HLVM_WERROR "Treat compiler warnings as errors" OFF)
option(HLVM_CORE_TEST "Build the C++ core's own test in place of the Python modules" OFF)
option(HLVM_EMULATE_AVX512 "For tests: make avx2 of the AVX-512 code, its instructions emulated" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Defined, so that pybind11 adds no link-time optimisation: it slows the build and gains nothing.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

find_package(Threads REQUIRED)
if(HLVM_CORE_TEST)
  find_package(Python COMPONENTS Interpreter)  # only to ask where Eigen is
else()
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
endif()

execute_process(
  COMMAND "${Python_EXECUTABLE}" -c
    "from importlib.metadata import distribution as d; print(d('cmeel-eigen').locate_file('cmeel.prefix'))"
  OUTPUT_VARIABLE eigen_prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(Eigen3 3.4 CONFIG REQUIRED HINTS "${eigen_prefix}")

if(MSVC)
  add_compile_options(/W3 /bigobj $<$<BOOL:${HLVM_WERROR}>:/WX>)
  set(flags_avx2 /arch:AVX2)
  set(flags_avx512 /arch:AVX512)
else()
  add_compile_options(-Wall -Wextra -Wshadow -ffp-contract=fast -fno-math-errno
    $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules> $<$<BOOL:${HLVM_WERROR}>:-Werror>)
  set(flags_avx2 -march=x86-64-v3)
  # GCC 12 takes the deliberately undefined registers in its own AVX-512 header for mistakes.
  set(flags_avx512 -march=x86-64-v4
    "$<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized;-Wno-maybe-uninitialized>")
endif()

# The compiler is asked, since CMAKE_SYSTEM_PROCESSOR names the host in a cross, 32-bit or
# universal2 build.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !defined(__x86_64__) && !defined(_M_X64)
  #error
  #endif
  int main() {}" HLVM_TARGET_IS_X86_64)
set(instruction_sets baseline)
if(HLVM_TARGET_IS_X86_64)
  list(APPEND instruction_sets avx2 avx512)
endif()
set(HLVM_INSTRUCTION_SETS "${instruction_sets}" CACHE STRING "The instruction sets to build")

file(GLOB core_sources CONFIGURE_DEPENDS cpp/*/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "cpp/(bindings|tests)/[^/]*$")

function(hlvm_add_module name source)
  pybind11_add_module(${name} MODULE ${source})
  install(TARGETS ${name} LIBRARY DESTINATION hlvm/_core)
endfunction()

if(HLVM_CORE_TEST)
  enable_testing()
else()
  hlvm_add_module(_cpu cpp/bindings/cpu.cpp)
endif()

# One binary for each instruction set. Within one shared object the linker would merge Eigen's
# templates across instruction sets, and the baseline path would run AVX instructions.
foreach(isa IN LISTS HLVM_INSTRUCTION_SETS)
  if(NOT isa IN_LIST instruction_sets)
    message(FATAL_ERROR "HLVM_INSTRUCTION_SETS has '${isa}'. Choose from: ${instruction_sets}")
  endif()
  add_library(core_${isa} OBJECT ${core_sources})
  target_include_directories(core_${isa} PUBLIC cpp)
  target_link_libraries(core_${isa} PUBLIC Eigen3::Eigen Threads::Threads)
  target_compile_options(core_${isa} PUBLIC ${flags_${isa}})
  target_compile_definitions(core_${isa} PUBLIC EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE)
  if(HLVM_EMULATE_AVX512 AND isa STREQUAL "avx2")
    # Public, since it sets the width and the alignment of the types in the core's headers.
    # Eigen must be in the same precompiled header, or it does not see the emulated set.
    target_precompile_headers(core_${isa} PUBLIC
      cpp/tests/emulated_avx512.hpp cpp/linalg/columns.hpp)
    target_compile_options(core_${isa} PUBLIC -Wno-psabi)
  endif()
  # Parsing Eigen anew for each file would be most of the build.
  target_precompile_headers(core_${isa} PRIVATE cpp/linalg/columns.hpp cpp/batch/parallel.hpp)

  if(HLVM_CORE_TEST)
    file(GLOB test_sources CONFIGURE_DEPENDS cpp/tests/*.cpp)
    add_executable(core_test_${isa} ${test_sources})
    target_link_libraries(core_test_${isa} PRIVATE core_${isa})
    add_test(NAME ${isa} COMMAND core_test_${isa})
  else()
    hlvm_add_module(_${isa} cpp/bindings/kernels.cpp)
    target_link_libraries(_${isa} PRIVATE core_${isa})
    target_compile_definitions(_${isa} PRIVATE HLVM_MODULE=_${isa}
      HLVM_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
  endif()
endforeach()
