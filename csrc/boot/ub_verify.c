/* The curve arithmetic is Orson Peters' ed25519, from the ed25519-orlp package. */
#include "ub_boot.h"

#include <ed25519.h>

/* RFC 8032 wants S below the group's order, and the library checks only its top bits. */
static bool is_canonical(const uint8_t *signature) {
    static const uint8_t order[32] = {0xED, 0xD3, 0xF5, 0x5C, 0x1A, 0x63, 0x12, 0x58,       0xD6,
                                      0x9C, 0xF7, 0xA2, 0xDE, 0xF9, 0xDE, 0x14, [31] = 0x10};
    const uint8_t *s = signature + sizeof order;
    for (size_t i = sizeof order; i-- > 0;) {
        if (s[i] != order[i]) {
            return s[i] < order[i];
        }
    }
    return false;
}

ub_verdict ub_boot_verify(const uint8_t *bytes, size_t size, uint32_t lowest_counter) {
    const uint8_t *key = ub_update_key();
    ub_image image;
    ub_verdict verdict = ub_image_parse(bytes, size, &image);
    if (verdict == UB_IMAGE_OK) {
        verdict = key == NULL ? UB_IMAGE_FOREIGN : ub_image_check(&image, key, lowest_counter);
    }
    if (verdict != UB_IMAGE_OK) {
        return verdict;
    }
    const bool genuine = is_canonical(image.signature) &&
                         ed25519_verify(image.signature, image.hash, UB_SHA256_BYTES, key);
    return genuine ? UB_IMAGE_OK : UB_IMAGE_BAD_SIGNATURE;
}
