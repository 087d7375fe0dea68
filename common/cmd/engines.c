#include "common/cmd/engines.h"

#include "aodv/aodv.h"
#include "babel/babel.h"

const struct engine_ops *const all_engines[] = { &babel_engine, &aodv_engine, NULL };
