/* Text from users or the network, made safe to show. */
#pragma once

#include "common/base/util.h"

/* Copies as much as fits, writing each byte outside printable ASCII as \xNN. */
void text_escape(char *out, size_t size, const char *text);
/* Copies as much as fits. Returns whether that was all. */
bool text_copy(char *out, size_t size, const char *text);
