cdef extern from *:
    """
    /* Like any other C code, the kernel adds no entries to a traceback. */
    #define PyTraceBack_Here(frame) ((void)0)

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
    """
    ctypedef bint flag "unsigned char"
    const bint COMPILED "1"
    object frame "linpy_frame"(int depth)
    unsigned long thread "PyThread_get_thread_ident"()
    void become "linpy_become"(object self, object cls)
