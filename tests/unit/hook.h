/* Defines what the linker's --wrap=NAME calls in place of NAME. The original is __real_NAME. */
#pragma once

#define HOOK(type, name, ...)                                                                      \
    type __real_##name(__VA_ARGS__);                                                               \
    type __wrap_##name(__VA_ARGS__);                                                               \
    type __wrap_##name(__VA_ARGS__)
