#include "common/auth/keyring.h"

#include <blake2.h>
#include <nettle/hmac.h>
#include <nettle/memops.h>

#include "common/base/memory.h"

#define BLAKE2S_128_BYTES 16

const char *const key_type_names[] = { "hmac-sha256", "blake2s128", NULL };

void keyring_init(struct keyring *keyring)
{
    list_init(&keyring->keys);
    keyring->count = 0;
}

void keyring_clear(struct keyring *keyring)
{
    list_for_each_safe(key, &keyring->keys, struct key, link) {
        explicit_bzero(key, sizeof *key);
        dvmesh_free(key);
    }
    keyring_init(keyring);
}

static struct key *find(const struct keyring *keyring, const char *id, size_t length)
{
    list_for_each(key, &keyring->keys, struct key, link) {
        if (strncmp(key->id, id, length) == 0 && !key->id[length])
            return key;
    }
    return NULL;
}

bool keyring_define(struct keyring *keyring, const struct key *key)
{
    struct key *slot = find(keyring, key->id, strlen(key->id));

    if (slot)
        list_remove(&slot->link);
    else if (keyring->count < MAX_KEYS && (slot = dvmesh_alloc(sizeof *slot)))
        keyring->count++;
    else
        return false;
    *slot = *key;
    list_append(&keyring->keys, &slot->link);
    return true;
}

bool keyring_copy(struct keyring *to, const struct keyring *from, const char *origin)
{
    list_for_each(key, &from->keys, struct key, link) {
        if ((!origin || key->origin == origin) && !keyring_define(to, key))
            return false;
    }
    return true;
}

bool keyring_select(const struct keyring *keyring, const char *ids, struct key_set *set,
                    struct error *error)
{
    /* babeld allows any word as an id, so a key named "none" or "a,b" is looked for first. */
    set->keys[0] = find(keyring, ids, strlen(ids));
    set->count = set->keys[0] != NULL;
    if (set->count || !option_names_keys(ids))
        return true;
    for (;; ids++) {
        size_t length = strcspn(ids, ",");
        const struct key *key = find(keyring, ids, length);
        if (!key)
            return fail(error, "unknown key '%.*s': expected the id of an earlier 'key' line",
                        (int)length, ids);
        if (set->count == MAX_KEYS_PER_IFACE)
            return fail(error, "too many keys: expected at most %d on an interface",
                        MAX_KEYS_PER_IFACE);
        set->keys[set->count++] = key;
        ids += length;
        if (!*ids)
            return true;
    }
}

size_t key_max_secret_bytes(enum key_type type)
{
    return type == KEY_HMAC_SHA256 ? SHA256_BLOCK_SIZE : BLAKE2S_KEYBYTES;
}

size_t key_digest_bytes(const struct key *key)
{
    return key->type == KEY_HMAC_SHA256 ? SHA256_DIGEST_SIZE : BLAKE2S_128_BYTES;
}

struct digest key_digest(const struct key *key, struct cursor header, struct cursor message)
{
    struct digest digest = { .size = key_digest_bytes(key) };

    if (key->type == KEY_HMAC_SHA256) {
        struct hmac_sha256_ctx state;
        hmac_sha256_set_key(&state, key->secret_bytes, key->secret);
        hmac_sha256_update(&state, header.left, header.at);
        hmac_sha256_update(&state, message.left, message.at);
        hmac_sha256_digest(&state, digest.size, digest.bytes);
    } else { /* nettle has no BLAKE2, so this is libb2's */
        blake2s_state state;
        blake2s_init_key(&state, digest.size, key->secret, key->secret_bytes);
        blake2s_update(&state, header.at, header.left);
        blake2s_update(&state, message.at, message.left);
        blake2s_final(&state, digest.bytes, digest.size);
    }
    return digest;
}

bool digest_matches(const struct digest *digest, struct cursor claimed)
{
    return claimed.left == digest->size && memeql_sec(digest->bytes, claimed.at, digest->size);
}
