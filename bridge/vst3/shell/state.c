/* What a project stores: the parameters, and then the session's JSON, which the shell keeps but never reads.
   So a project loses nothing on a computer whose engine does not start. project.py knows this layout too. */
#include "plugin.h"

#include <stdlib.h>

enum { STATE_VERSION = 1, PIECE_BYTES = 1 << 16 };

typedef struct {
    char mark[8];
    uint32_t version, moved_macros;
    uint64_t project_size;
    double values[SAVED_PARAMETERS];
} StateHead;

static const char MARK[8] = {'V', 'o', 'c', 'a', 'l', 'b', 'r', 'd'};
static const char SETTING_MARK[8] = {'V', 'o', 'c', 'a', 'l', 's', 'e', 't'};

bool replace_bytes(Bytes *old, const void *bytes, size_t size) {
    uint8_t *copy = size ? malloc(size) : NULL;
    if (size && !copy) return false;
    if (size) memcpy(copy, bytes, size);
    free(old->bytes);
    *old = (Bytes){copy, size};
    return true;
}

static StateHead head_of(Plugin *plugin) {
    StateHead head = {.version = STATE_VERSION, .moved_macros = plugin->moved_macros};
    memcpy(head.mark, MARK, sizeof MARK);
    head.project_size = plugin->project.size;
    for (int each = 0; each < SAVED_PARAMETERS; each++) head.values[each] = plugin->values[each];
    return head;
}

static Bytes read_all(Stream **stream) {
    Bytes all = {0};
    for (int32_t count = 1; count > 0 && all.size < MAX_MESSAGE_BYTES;) {
        uint8_t *grown = realloc(all.bytes, all.size + PIECE_BYTES);
        if (!grown) break;
        all.bytes = grown;
        count = 0;
        (*stream)->read(stream, all.bytes + all.size, PIECE_BYTES,
                        &count); /* Some fail a read that is short. */
        if (count > 0 && count <= PIECE_BYTES) all.size += (size_t)count;
        else count = 0;
    }
    return all;
}

static bool keep_newer(Plugin *plugin, Bytes state, uint32_t version) {
    char project[32];
    int size = snprintf(project, sizeof project, "{\"version\": %u}", (unsigned)version);
    return replace_bytes(&plugin->newer_state, state.bytes, state.size) &&
           replace_bytes(&plugin->project, project, (size_t)size);
}

static bool take_in(Plugin *plugin, Bytes state) {
    StateHead head = {0};
    if (state.size) memcpy(&head, state.bytes, state.size < sizeof head ? state.size : sizeof head);
    if (memcmp(head.mark, MARK, sizeof MARK) || !head.version) return false;
    if (head.version > STATE_VERSION) return keep_newer(plugin, state, head.version);
    if (state.size < sizeof head || head.project_size > state.size - sizeof head) return false;
    if (!replace_bytes(&plugin->project, state.bytes + sizeof head, head.project_size)) return false;
    replace_bytes(&plugin->newer_state, NULL, 0);
    for (uint32_t id = 0; id < SAVED_PARAMETERS; id++)
        store_value(plugin, id, within_0_and_1(head.values[id]));
    plugin->moved_macros = head.moved_macros;
    return true;
}

/* Hosts hand the state back for an undo of something else, which should not cut the sound. */
static bool is_as_it_stands(Plugin *plugin, Bytes state) {
    StateHead head = head_of(plugin);
    return head.project_size && plugin->chosen_slot == NO_CHOICE && !plugin->newer_state.size &&
           state.size == sizeof head + head.project_size && !memcmp(state.bytes, &head, sizeof head) &&
           !memcmp(state.bytes + sizeof head, plugin->project.bytes, head.project_size);
}

/* From `as_plugin`, in place of a state: one parameter's new value, over which the chain plays on. */
static bool take_setting(Plugin *plugin, Bytes state) {
    size_t skipped = sizeof SETTING_MARK;
    if (state.size <= skipped || memcmp(state.bytes, SETTING_MARK, skipped)) return false;
    if (!replace_bytes(&plugin->setting, state.bytes + skipped, state.size - skipped)) return false;
    plugin->serial++;
    return true;
}

Result read_state(Plugin *plugin, Stream **stream) {
    if (!stream) return RESULT_BAD_ARGUMENT;
    Bytes state = read_all(stream);
    lock(plugin);
    bool is_same = is_as_it_stands(plugin, state), is_taken = !is_same && take_in(plugin, state);
    if (is_taken) {
        plugin->chosen_slot = NO_CHOICE;
        plugin->projects_set++;
        plugin->serial++;
    }
    bool is_setting = take_setting(plugin, state);
    unlock(plugin);
    free(state.bytes);
    return is_same || is_taken || is_setting ? RESULT_OK : RESULT_NO;
}

static bool write_all(Stream **stream, void *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        int32_t count = 0;
        Result result = (*stream)->write(stream, (uint8_t *)bytes + done, (int32_t)(size - done), &count);
        if (result != RESULT_OK || count <= 0) return false;
        done += (size_t)count;
    }
    return true;
}

Result write_state(Plugin *plugin, Stream **stream) {
    if (!stream) return RESULT_BAD_ARGUMENT;
    lock(plugin);
    StateHead head = head_of(plugin);
    bool is_written = plugin->newer_state.size
                          ? write_all(stream, plugin->newer_state.bytes, plugin->newer_state.size)
                          : write_all(stream, &head, sizeof head) &&
                                write_all(stream, plugin->project.bytes, plugin->project.size);
    unlock(plugin);
    return is_written ? RESULT_OK : RESULT_NO;
}
