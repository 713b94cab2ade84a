file(GLOB camera_sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/*.c)
add_library(ub_camera STATIC ${camera_sources})
target_include_directories(ub_camera PUBLIC ${CMAKE_CURRENT_LIST_DIR} core)

add_binding(camera_binding ub_camera)
