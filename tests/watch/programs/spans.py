import contextlib

from opentelemetry import trace
from opentelemetry.sdk.trace import TracerProvider, sampling
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter

TRACER = trace.get_tracer("early")


def with_tracing_off():
    for tracer in (TRACER, TracerProvider(sampling.ALWAYS_OFF).get_tracer("unsampled")):
        outer, inner = tracer.start_span("outer"), tracer.start_span("inner")
        inner.end()
        outer.set_attribute("a", 1)
        outer.end()
        with tracer.start_as_current_span("outer") as outer:
            with tracer.start_as_current_span("inner"):
                pass
            outer.set_attribute("a", 1)


class _Processor(SimpleSpanProcessor):
    def on_end(self, span):
        span.to_json()


def ended():
    provider = TracerProvider()
    provider.add_span_processor(_Processor(InMemorySpanExporter()))
    trace.set_tracer_provider(provider)
    with TRACER.start_span("a") as span:
        span.set_attribute("a", 1)
    assert span.get_span_context() and not span.is_recording()
    with trace.use_span(TRACER.start_span("b", trace.set_span_in_context(span)), end_on_exit=True):
        pass
    with contextlib.suppress(KeyError), TRACER.start_as_current_span("c"):
        raise KeyError
    with contextlib.suppress(KeyError), TRACER.start_span("c"):
        raise KeyError
    with TRACER.start_as_current_span("d", end_on_exit=False) as span:
        pass
    span.end()
    TRACER.start_as_current_span("e")(lambda: trace.get_current_span().add_event("f"))()


def misused():
    TRACER.start_span("a")  # leak
    with trace.use_span(TRACER.start_span("b")):  # leak
        pass
    span = TRACER.start_span("c")
    span.end()
    span.set_attribute("a", 1)  # late
    span.end()  # twice
    with TRACER.start_as_current_span("d") as span:  # twice
        span.end()
    with TRACER.start_as_current_span("e") as span:
        pass
    span.add_event("f")  # late
