file(GLOB camera_sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/*.c)
add_library(ub_camera STATIC ${camera_sources})
target_include_directories(ub_camera PUBLIC ${CMAKE_CURRENT_LIST_DIR})
target_link_libraries(ub_camera PUBLIC ub_core)

add_binding(_camera ub_camera)
