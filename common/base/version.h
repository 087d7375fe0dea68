#pragma once

#define DVMESH_VERSION "0.1.0"
/* For the scripts that ask babeld: first the release that we stand in for, as its own builds do. */
#define BABELD_VERSION "babeld-1.14-dvmesh-" DVMESH_VERSION
