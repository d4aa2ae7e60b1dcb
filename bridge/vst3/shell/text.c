/* The host's text is UTF-16, and the session's is UTF-8. Nothing here depends on the host's locale. */
#include "plugin.h"

enum { LAST_UNIT = sizeof(Text) / sizeof(uint16_t) - 1 };

/* What is too long is cut. */
void to_utf16(const char *from, Text text) {
    const uint8_t *next = (const uint8_t *)from;
    size_t length = 0;
    while (*next && length + 1 < LAST_UNIT) {
        int following = *next >= 0xF0 ? 3 : *next >= 0xE0 ? 2 : *next >= 0xC0;
        uint32_t point = following ? *next & (0x3Fu >> following) : *next;
        for (next++; following && (*next & 0xC0) == 0x80; following--) point = point << 6 | (*next++ & 0x3Fu);
        if (point > 0xFFFF) {
            text[length++] = (uint16_t)(0xD800 + ((point - 0x10000) >> 10));
            point = 0xDC00 + (point & 0x3FF);
        }
        text[length++] = (uint16_t)point;
    }
    text[length] = 0;
}

static int lower_case(uint16_t unit) { return unit >= 'A' && unit <= 'Z' ? unit + 'a' - 'A' : unit; }

bool equals_utf16(const char *one, const uint16_t *other) {
    Text text;
    to_utf16(one, text);
    for (size_t at = 0; lower_case(text[at]) == lower_case(other[at]); at++)
        if (!text[at]) return true;
    return false;
}

/* With a point or a comma. */
bool parse_number(const uint16_t *text, double *number) {
    double digits = 0, scale = 1;
    bool has_digits = false, is_fraction = false;
    while (*text == ' ') text++;
    for (;; text++) {
        if ((*text == '.' || *text == ',') && !is_fraction) {
            is_fraction = true;
        } else if (*text >= '0' && *text <= '9') {
            has_digits = true;
            digits = 10 * digits + (*text - '0');
            scale *= is_fraction ? 10 : 1;
        } else {
            *number = digits / scale;
            return has_digits;
        }
    }
}
