/* A thread that keeps the session's process running, and carries messages to and from it. */
#include "plugin.h"

#include <stdlib.h>
#include <time.h>

enum { POLL_MS = 5, TRIES = 3, STATUS_STEPS = 100 };
/* Silence is counted, not timed, so that a computer's sleep does not look like a hang. */
enum { SILENT_POLLS = 8000 / POLL_MS, SILENT_POLLS_AT_START = 60000 / POLL_MS };
#define LASTING_RUN_S 10.0

static void set_names(Plugin *plugin, const char *lines, size_t size) {
    lock(plugin);
    memset(plugin->names, 0, sizeof plugin->names);
    for (size_t at = 0, slot = 0, length = 0; at < size && slot < PRESET_SLOTS; at++) {
        if (lines[at] == '\n') slot++, length = 0;
        else if (length < NAME_BYTES - 1) plugin->names[slot][length++] = lines[at];
    }
    unlock(plugin);
}

static void read_line(FILE *file, char line[PATH_BYTES]) {
    if (!fgets(line, PATH_BYTES, file)) *line = 0;
    line[strcspn(line, "\r\n")] = 0;
}

/* Contents/Resources/engine.txt has a line each for the interpreter, the log, and the presets. */
void read_installation(Plugin *plugin) {
    char contents[PATH_BYTES], path[PATH_BYTES], names[PRESET_SLOTS * NAME_BYTES];
    if (!own_path(contents)) return;
    for (size_t end = strlen(contents), levels = 0; end > 0 && levels < 2; contents[end] = 0) {
        end--;
        levels += contents[end] == '/' || contents[end] == '\\';
    }
    snprintf(plugin->script, PATH_BYTES, "%.4000s/Resources/start.py", contents);
    snprintf(path, PATH_BYTES, "%.4000s/Resources/engine.txt", contents);
    FILE *file = open_file(path, "rb");
    if (!file) return;
    read_line(file, plugin->python);
    read_line(file, plugin->log);
    set_names(plugin, names, fread(names, 1, sizeof names, file));
    fclose(file);
}

void set_status(Plugin *plugin, const char *text, size_t size) {
    lock(plugin);
    snprintf(plugin->status, STATUS_BYTES, "%.*s", (int)(size < STATUS_BYTES ? size : STATUS_BYTES), text);
    unlock(plugin);
    /* A host reads a parameter's text again only when its value has changed. */
    int32_t step = step_of(plugin->values[STATUS_LINE], STATUS_STEPS);
    store_value(plugin, STATUS_LINE, (double)(step % STATUS_STEPS + 1) / (int)STATUS_STEPS);
    plugin->news |= NEW_VALUES;
}

/* From now on the sound passes dry, until the host activates the plug-in again. */
static void fail(Plugin *plugin, const char *reason, size_t size) {
    set_status(plugin, reason, size);
    FILE *log = open_file(plugin->log, "ab");
    if (log) {
        char when[32] = "";
        strftime(when, sizeof when, "%Y-%m-%d %H:%M:%S", localtime(&(time_t){time(NULL)}));
        fprintf(log, "%s [plug-in] ERROR %.*s (%s)\n", when, (int)size, reason, plugin->python);
        fclose(log);
    }
    plugin->has_failed = true;
}

static void take_report(Plugin *plugin, uint32_t serial, const Report *report) {
    int slot = plugin->chosen_slot;
    if (report->was_edited) plugin->news |= NEW_EDITS;
    if (serial != plugin->serial || !atomic_compare_exchange_strong(&plugin->chosen_slot, &slot, NO_CHOICE))
        return;
    double values[SAVED_PARAMETERS];
    for (int each = 0; each < SAVED_PARAMETERS; each++) values[each] = -1;
    values[PRESET] = (double)report->preset_slot / (PRESET_SLOTS - 1);
    for (int each = 0; each < MACROS; each++)
        if (!(plugin->moved_macros >> each & 1)) values[FIRST_MACRO + each] = report->macros[each];
    for (uint32_t id = 0; id < SAVED_PARAMETERS; id++)
        if (values[id] >= 0 && values[id] != plugin->values[id]) {
            store_value(plugin, id, within_0_and_1(values[id]));
            plugin->news |= NEW_VALUES;
        }
    plugin->reported_serial = serial;
}

static void take_message(Plugin *plugin, Header header, const void *bytes) {
    if (header.kind == PROJECT) {
        lock(plugin);
        if (header.serial == plugin->serial && replace_bytes(&plugin->project, bytes, header.size))
            replace_bytes(&plugin->newer_state, NULL, 0);
        unlock(plugin);
    } else if (header.kind == REPORT && header.size == sizeof(Report)) {
        take_report(plugin, header.serial, bytes);
    } else if (header.kind == NAMES) {
        set_names(plugin, bytes, header.size);
        plugin->news |= NEW_NAMES;
    } else if (header.kind == STATUS) {
        set_status(plugin, bytes, header.size);
    } else if (header.kind == FAILURE) {
        fail(plugin, bytes, header.size);
    }
}

static bool read_all(Plugin *plugin, Child *child, void *bytes, size_t done, size_t size) {
    for (int polls_left = SILENT_POLLS; done < size;) {
        int count = child_read(child, (char *)bytes + done, size - done, POLL_MS);
        if (count < 0 || plugin->is_stopping || (!count && !--polls_left)) return false;
        done += (size_t)count;
    }
    return true;
}

/* False once the child is gone, or hangs. */
static bool receive(Plugin *plugin, Child *child, int *polls_left) {
    Header header;
    int count = child_read(child, &header, sizeof header, POLL_MS);
    if (count <= 0) return !count && --*polls_left;
    *polls_left = SILENT_POLLS;
    if (!read_all(plugin, child, &header, (size_t)count, sizeof header) || header.size > MAX_MESSAGE_BYTES)
        return false;
    void *bytes = malloc(header.size + 1);
    bool is_whole = bytes && read_all(plugin, child, bytes, 0, header.size);
    if (is_whole) take_message(plugin, header, bytes);
    free(bytes);
    return is_whole;
}

static void send_message(Plugin *plugin, Child *child, Header header, const void *bytes) {
    /* If this fails the child is gone, and its last words are still to be read. */
    if (child_write(child, &header, sizeof header, &plugin->is_stopping))
        child_write(child, bytes, header.size, &plugin->is_stopping);
}

static void send_setting(Plugin *plugin, Child *child, uint32_t serial) {
    lock(plugin);
    Bytes setting = plugin->setting;
    plugin->setting = (Bytes){0};
    unlock(plugin);
    Header header = {SETTING, serial, (uint32_t)setting.size};
    if (setting.size) send_message(plugin, child, header, setting.bytes);
    free(setting.bytes);
}

typedef struct {
    bool is_new;
    uint32_t serial, projects_set, choices_made, panel_switches;
} Sent;

static void send_changes(Plugin *plugin, Child *child, Sent *sent) {
    /* The serial is read first and raised last, so that it never runs ahead of what it stands for. */
    uint32_t serial = plugin->serial;
    Sent now = {false, serial, plugin->projects_set, plugin->choices_made, plugin->panel_switches};
    if (sent->is_new || now.projects_set != sent->projects_set) {
        Bytes copy = {0};
        lock(plugin);
        replace_bytes(&copy, plugin->project.bytes, plugin->project.size);
        unlock(plugin);
        send_message(plugin, child, (Header){PROJECT, serial, (uint32_t)copy.size}, copy.bytes);
        free(copy.bytes);
    }
    int32_t slot = plugin->chosen_slot, is_shown = plugin->values[SHOW_PANEL] > 0.5;
    if ((sent->is_new || now.choices_made != sent->choices_made) && slot != NO_CHOICE)
        send_message(plugin, child, (Header){CHOICE, serial, sizeof slot}, &slot);
    if (sent->is_new || serial != sent->serial) {
        send_setting(plugin, child, serial);
        send_message(plugin, child, (Header){SERIAL, serial, 0}, NULL);
    }
    if (now.panel_switches != sent->panel_switches)
        send_message(plugin, child, (Header){PANEL, serial, sizeof is_shown}, &is_shown);
    *sent = now;
}

static void keep(void *self) {
    static const char NO_PYTHON[] =
        "Dry: Vocalboard's Python is missing or was moved. Run `vocalboard daw install`.";
    static const char KEEPS_ENDING[] =
        "Dry: the engine keeps ending. Run `vocalboard daw status` to see why.";
    Plugin *plugin = self;
    Sent sent = {0};
    for (int short_runs = 0; !plugin->is_stopping && !plugin->has_failed;) {
        double began_s = now_s();
        Child *child = child_start(plugin->python, plugin->script, VOCALBOARD_SHELL, plugin->channel);
        if (!child) {
            fail(plugin, NO_PYTHON, sizeof NO_PYTHON - 1);
            return;
        }
        sent.is_new = true;
        int polls_left = SILENT_POLLS_AT_START;
        do send_changes(plugin, child, &sent);
        while (receive(plugin, child, &polls_left) && !plugin->is_stopping && !plugin->has_failed);
        child_end(child);
        short_runs = now_s() - began_s < LASTING_RUN_S ? short_runs + 1 : 0;
        if (short_runs == TRIES && !plugin->is_stopping && !plugin->has_failed)
            fail(plugin, KEEPS_ENDING, sizeof KEEPS_ENDING - 1);
    }
}

/* A fork of the host has none of our threads, and must leave the engine to the process that it came from. */
static void forget_if_forked(Plugin *plugin) {
    if (plugin->process == this_process()) return;
    plugin->process = this_process();
    plugin->keeper = plugin->announcer = NULL;
    atomic_flag_clear(&plugin->lock);
    atomic_flag_clear(&plugin->is_relaying);
    keeper_stop(plugin);
}

void keeper_start(Plugin *plugin) {
    static const char NO_MEMORY[] = "Dry: the system refused memory or a thread. Close some plug-ins.";
    forget_if_forked(plugin);
    if (plugin->keeper && !plugin->has_failed) return;
    if (plugin->keeper) {
        thread_join(plugin->keeper);
        read_installation(plugin); /* It may have been mended since. */
    }
    if (!plugin->channel && (plugin->channel = channel_open(sizeof(Exchange))))
        plugin->exchange = channel_memory(plugin->channel);
    plugin->has_failed = plugin->is_stopping = false;
    plugin->asked_s = now_s();
    plugin->keeper = plugin->channel ? thread_start(keep, plugin) : NULL;
    if (!plugin->keeper) fail(plugin, NO_MEMORY, sizeof NO_MEMORY - 1);
}

void keeper_stop(Plugin *plugin) {
    forget_if_forked(plugin);
    plugin->is_stopping = true;
    if (plugin->keeper) thread_join(plugin->keeper);
    plugin->exchange = NULL;
    if (plugin->channel) channel_close(plugin->channel);
    plugin->keeper = NULL;
    plugin->channel = NULL;
}
