"""Filing findings among mypy's own errors."""

from __future__ import annotations

from collections.abc import Iterable

from mypy import errorcodes, nodes
from mypy.errors import ErrorInfo, Errors

from .._report.findings import FAMILY, Code, Finding, Site, with_reference
from .reading import Unit

_FAMILY = errorcodes.ErrorCode(FAMILY, "Check that linear values are used once", "linpy")
_CODES = {
    code: errorcodes.ErrorCode(code.label, code.rule, "linpy", sub_code_of=_FAMILY) for code in Code
}


def report(errors: Errors, unit: Unit, findings: list[Finding]) -> None:
    tree = unit.tree
    scope = errors.scope if errors.file == tree.path else None
    errors.set_file(tree.path, tree.fullname, unit.options, scope)
    if unit.options.fine_grained_incremental:
        _withdraw(errors, tree.path, _CODES.values())
        if findings and unit.probe is None:
            call = nodes.CallExpr(nodes.MemberExpr(nodes.StrExpr(""), "strip"), [], [], [])
            unit.probe = nodes.ExpressionStmt(call)
            tree.defs.insert(0, unit.probe)

    def info(finding: Finding, site: Site, severity: str, message: str) -> ErrorInfo:
        return ErrorInfo(
            import_ctx=errors.import_context(),
            local_ctx=(None, None),
            line=site.line,
            column=site.column,
            end_line=site.end_line or site.line,
            end_column=site.column + 1 if site.end_column is None else site.end_column,
            severity=severity,
            message=message,
            code=_CODES[finding.code],
            blocker=False,
            only_once=False,
            module=tree.fullname,
            target=tree.fullname,
        )

    for finding in findings:
        error = info(finding, finding.site, "error", finding.message)
        errors.add_error_info(error)
        if error not in errors.error_info_map.get(tree.path, [])[-3:]:
            continue  # ignored, and its notes with it
        notes = [(finding.site, finding.advice or finding.code.advice)]
        notes += [(note.site, with_reference(note.message, finding.site)) for note in finding.notes]
        for site, message in notes:
            errors._add_error_info(tree.path, info(finding, site, "note", message))


def _withdraw(errors: Errors, path: str, codes: Iterable[errorcodes.ErrorCode]) -> None:
    errors.flushed_files.discard(path)
    unwanted = set(codes)
    kept = [info for info in errors.error_info_map.pop(path, []) if info.code not in unwanted]
    if kept:
        errors.error_info_map[path] = kept


def recount_ignores(errors: Errors, unit: Unit) -> None:
    """After an edit, the daemon looks for unused ignore comments before the analysis has run."""
    path = unit.tree.path
    if any(info.code == errorcodes.UNUSED_IGNORE for info in errors.error_info_map.get(path, [])):
        _withdraw(errors, path, [errorcodes.UNUSED_IGNORE])
        errors.generate_unused_ignore_errors(path)
