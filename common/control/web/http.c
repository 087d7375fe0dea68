#include "common/control/web/http.h"

#include <dlfcn.h>
#include <string.h>

#define LIBRARY "libmicrohttpd.so.12"

bool http_load(struct http *http, struct error *error)
{
    static const struct {
        const char *name;
        size_t offset;
    } functions[] = {
#define ROW(name) { "MHD_" #name, offsetof(struct http, name) },
        HTTP_FUNCTIONS(ROW)
    };
    void *library = dlopen(LIBRARY, RTLD_NOW);

    for (size_t i = 0; i < COUNT_OF(functions); i++) {
        void *function = library ? dlsym(library, functions[i].name) : NULL;
        if (!function)
            return fail(error, "libmicrohttpd is not installed: %s", dlerror());
        memcpy((char *)http + functions[i].offset, &function, sizeof function);
    }
    return true;
}
