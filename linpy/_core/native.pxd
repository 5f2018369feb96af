cdef extern from *:
    """
    #include "frameobject.h"

    /* Like any other C code, the kernel adds no entries to a traceback. So an exception may have
       none, which Cython does not expect as it leaves an `except` clause, or in a `with` block.
       This mends the first, and a test keeps compiled modules from the second. */
    #define PyFrame_New(thread, code, globals, locals) NULL
    #undef Py_DECREF
    #define Py_DECREF(value) Py_XDECREF(value)

    #if PY_VERSION_HEX < 0x030B0000
    #define PyFrame_GetLasti(frame) ((frame)->f_lasti * 2)
    #endif
    #define linpy_offset(frame) PyFrame_GetLasti((PyFrameObject *)(frame))
    #define linpy_code(frame) ((PyObject *)PyFrame_GetCode((PyFrameObject *)(frame)))
    #define linpy_item_references(items, at) linpy_references(PySequence_Fast_GET_ITEM(items, at))

    static inline Py_ssize_t linpy_references(PyObject *value) {
        Py_ssize_t weak = Py_TYPE(value)->tp_weaklistoffset;
        return Py_REFCNT(value) + (weak > 0 && *(PyObject **)((char *)value + weak) != NULL);
    }

    static inline PyObject *linpy_arguments(PyObject *args) {
        PyObject *copy = PyTuple_New(PyTuple_GET_SIZE(args));
        for (Py_ssize_t at = 0; copy != NULL && at < PyTuple_GET_SIZE(args); at++)
            PyTuple_SET_ITEM(copy, at, Py_NewRef(PyTuple_GET_ITEM(args, at)));
        return copy;
    }

    static inline void linpy_put(PyObject *copy, Py_ssize_t at, PyObject *value) {
        PyObject *old = PyTuple_GET_ITEM(copy, at);
        PyTuple_SET_ITEM(copy, at, Py_NewRef(value));
        Py_XDECREF(old);
    }

    static inline void linpy_empty(PyObject *items) {
        while (PyList_GET_SIZE(items) > 0) {
            Py_SET_SIZE(items, PyList_GET_SIZE(items) - 1);
            Py_XDECREF(PyList_GET_ITEM(items, PyList_GET_SIZE(items)));
        }
    }

    static inline PyObject *linpy_context_value(PyObject *variable) {
        PyObject *value = NULL;
        PyContextVar_Get(variable, NULL, &value);
        return value;
    }

    static inline PyObject *linpy_frame(int depth) {
        PyObject *frame = (PyObject *)PyEval_GetFrame();
        if (frame == NULL) PyErr_SetString(PyExc_ValueError, "no Python code is running");
        return Py_XNewRef(frame);
    }

    /* Only for a subclass that adds no slots. */
    static inline void linpy_become(PyObject *self, PyObject *cls) {
        PyTypeObject *old = Py_TYPE(self);
        Py_SET_TYPE(self, (PyTypeObject *)Py_NewRef(cls));
        if (old->tp_flags & Py_TPFLAGS_HEAPTYPE) Py_DECREF(old);
    }

    static inline void linpy_free_as_root(PyObject *self) {
        PyTypeObject *root = Py_TYPE(self);
        while (root->tp_base != &PyBaseObject_Type) root = root->tp_base;
        linpy_become(self, (PyObject *)root);
        if (!(root->tp_flags & Py_TPFLAGS_HEAPTYPE)) Py_DECREF(root);
        root->tp_dealloc(self);
    }
    #define linpy_lighten(cls) (((PyTypeObject *)(cls))->tp_dealloc = linpy_free_as_root)
    """
    ctypedef bint flag "unsigned char"
    const bint COMPILED "1"
    object frame "linpy_frame"(int depth)
    unsigned long thread "PyThread_get_thread_ident"()
    void become "linpy_become"(object self, object cls)
    object code "linpy_code"(object frame)
    int offset "linpy_offset"(object frame)
    object context_value "linpy_context_value"(object variable)
    Py_ssize_t references "linpy_references"(object value)
    Py_ssize_t item_references "linpy_item_references"(object items, Py_ssize_t at)
    object arguments "linpy_arguments"(tuple args)
    void put "linpy_put"(object copy, Py_ssize_t at, object value)
    void empty "linpy_empty"(list items)
    void lighten "linpy_lighten"(object cls)
