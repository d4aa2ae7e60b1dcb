// One file that offers the plug-ins of the libraries FIRST and SECOND, as a maker's suite does.
#include <dlfcn.h>

#include "src/travesty/factory.h"

namespace {

v3_plugin_factory_cpp** inner[2];

int32_t classesOf(int which) { return (*inner[which])->v1.num_classes(inner[which]); }

// The factory that has the class. `index` then counts within that factory.
v3_plugin_factory_cpp** owner(int32_t& index) {
    if (index < classesOf(0))
        return inner[0];
    index -= classesOf(0);
    return inner[1];
}

v3_plugin_factory_cpp methods, *factory = &methods;

void fillMethods() {
    methods.query_interface = [](void* self, const v3_tuid id, void** object) -> v3_result {
        const bool known = v3_tuid_match(id, v3_funknown_iid) || v3_tuid_match(id, v3_plugin_factory_iid) ||
                           v3_tuid_match(id, v3_plugin_factory_2_iid);
        *object = known ? self : nullptr;
        return known ? V3_OK : V3_NO_INTERFACE;
    };
    methods.ref = methods.unref = [](void*) -> uint32_t { return 1; };
    methods.v1.get_factory_info = [](void*, v3_factory_info* info) {
        return (*inner[0])->v1.get_factory_info(inner[0], info);
    };
    methods.v1.num_classes = [](void*) { return classesOf(0) + classesOf(1); };
    methods.v1.get_class_info = [](void*, int32_t index, v3_class_info* info) {
        const auto found = owner(index);
        return (*found)->v1.get_class_info(found, index, info);
    };
    methods.v2.get_class_info_2 = [](void*, int32_t index, v3_class_info_2* info) {
        const auto found = owner(index);
        return (*found)->v2.get_class_info_2(found, index, info);
    };
    methods.v1.create_instance = [](void*, const v3_tuid kind, const v3_tuid id, void** instance) {
        const v3_result first = (*inner[0])->v1.create_instance(inner[0], kind, id, instance);
        return first == V3_OK ? first : (*inner[1])->v1.create_instance(inner[1], kind, id, instance);
    };
}

}  // namespace

extern "C" __attribute__((visibility("default"))) bool ModuleEntry(void*) {
    const char* paths[] = {FIRST, SECOND};
    for (int which = 0; which < 2 && !inner[which]; ++which) {
        void* library = dlopen(paths[which], RTLD_NOW);
        reinterpret_cast<bool (*)(void*)>(dlsym(library, "ModuleEntry"))(library);
        inner[which] = reinterpret_cast<v3_plugin_factory_cpp** (*)()>(dlsym(library, "GetPluginFactory"))();
    }
    fillMethods();
    return true;
}

extern "C" __attribute__((visibility("default"))) bool ModuleExit() { return true; }
extern "C" __attribute__((visibility("default"))) void* GetPluginFactory() { return &factory; }
