cmake_minimum_required(VERSION 3.20)
project(mm_lmpc_ros)

option(INTERFACES_ONLY "Build the messages alone; setup.py installs the rest" OFF)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)

file(GLOB interfaces RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces})
include(resource/wheel_includes.cmake)

if(NOT INTERFACES_ONLY)
  # rosidl has already declared the Python package, so the modules go in beside the generated ones.
  ament_get_python_install_dir(python_dir)
  install(DIRECTORY ${PROJECT_NAME}/ DESTINATION "${python_dir}/${PROJECT_NAME}" PATTERN __pycache__ EXCLUDE)
  install(DIRECTORY launch config DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

  set(entry_module cli)
  set(entry_arguments "")
  configure_file(resource/executable.in executables/mm-lmpc @ONLY)
  install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/executables/mm-lmpc" DESTINATION bin)
  set(entry_module nodes.bringup)
  foreach(node meta_controller lmpc trajectory_store vehicle_sim robot_interface stop_guard visualizer recorder)
    set(entry_arguments "\"${node}\"")
    configure_file(resource/executable.in executables/${node} @ONLY)
    install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/executables/${node}" DESTINATION lib/${PROJECT_NAME})
  endforeach()

  if(BUILD_TESTING)
    find_package(ament_cmake_pytest REQUIRED)
    ament_add_pytest_test(tests test TIMEOUT 1800 WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  endif()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
