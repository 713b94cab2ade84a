cmake_minimum_required(VERSION 3.19)
project(unblink LANGUAGES C)

set(CMAKE_C_STANDARD 11)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)

# Not a power of two: rows of weights would then compete for the same cache sets.
set(UB_MAX_CHANNELS 520 CACHE STRING "Channel capacity of the host build")
set(UB_MAX_DELAY_FRAMES 1150 CACHE STRING "Room for the longest lag at the highest rate")
add_subdirectory(core)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)

function(add_binding name)  # any further arguments are its libraries
  set(source ${CMAKE_CURRENT_SOURCE_DIR}/../host/unblink/_core/${name}.pyx)
  add_custom_command(
    OUTPUT ${name}.c
    COMMAND Python::Interpreter -m cython -3 --module-name unblink._core.${name} ${source} -o ${name}.c
    DEPENDS ${source}
    VERBATIM)
  python_add_library(${name} MODULE ${CMAKE_CURRENT_BINARY_DIR}/${name}.c WITH_SOABI)
  target_link_libraries(${name} PRIVATE ${ARGN})
  install(TARGETS ${name} DESTINATION unblink/_core)
endfunction()

add_binding(binding ub_core)
add_binding(loops)
if(NOT MSVC)
  target_compile_options(loops PRIVATE -fno-math-errno)  # so that rounding is one instruction
endif()

# The core's small files run a tenth quicker when they are optimised together.
include(CheckIPOSupported)
check_ipo_supported(RESULT can_optimise_together)
set_target_properties(ub_core binding PROPERTIES INTERPROCEDURAL_OPTIMIZATION ${can_optimise_together})

# Each further part of the host build describes itself.
file(GLOB parts CONFIGURE_DEPENDS */host.cmake ports/*/host.cmake)
foreach(part ${parts})
  include(${part})
endforeach()

# The sources travel with the wheel, to be cross-compiled on the user's machine.
if(SKBUILD_STATE STREQUAL "wheel")
  install(DIRECTORY ./ DESTINATION unblink_models/csrc)
endif()
