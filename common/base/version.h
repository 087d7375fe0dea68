#pragma once

#define DVMESH_VERSION "0.1.0"
