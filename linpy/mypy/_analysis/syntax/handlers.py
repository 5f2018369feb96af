"""The handler for each class of node. Compiled mypy's visitors cannot be subclassed."""

from __future__ import annotations

from ..._adapter import nodes
from ..calls import callees, closures
from ..state.flow import Handlers
from . import (
    assignments,
    blocks,
    comprehensions,
    conditions,
    exceptions,
    expressions,
    loops,
    patterns,
    statements,
)

HANDLERS: Handlers = {
    nodes.LambdaExpr: closures.visit_lambda,
    nodes.FuncDef: closures.visit_definition,
    nodes.Decorator: closures.visit_definition,
    nodes.OverloadedFuncDef: closures.visit_definition,
    nodes.ClassDef: closures.visit_definition,
    nodes.ReturnStmt: closures.visit_return,
    nodes.CallExpr: callees.visit_call,
    nodes.NameExpr: expressions.visit_name,
    nodes.MemberExpr: expressions.visit_member,
    nodes.TupleExpr: expressions.visit_display,
    nodes.ListExpr: expressions.visit_display,
    nodes.SetExpr: expressions.visit_display,
    nodes.DictExpr: expressions.visit_dict,
    nodes.TemplateStrExpr: expressions.visit_template,
    nodes.SliceExpr: expressions.visit_slice,
    nodes.IndexExpr: expressions.visit_index,
    nodes.AwaitExpr: expressions.visit_await,
    nodes.YieldExpr: expressions.visit_yield,
    nodes.YieldFromExpr: expressions.visit_yield_from,
    nodes.ConditionalExpr: conditions.visit_conditional,
    nodes.OpExpr: conditions.visit_operator,
    nodes.UnaryExpr: conditions.visit_unary,
    nodes.ComparisonExpr: conditions.visit_compared,
    nodes.AssignmentStmt: assignments.visit_assignment,
    nodes.OperatorAssignmentStmt: assignments.visit_augmented,
    nodes.AssignmentExpr: assignments.visit_walrus,
    nodes.DelStmt: assignments.visit_del,
    nodes.NonlocalDecl: assignments.visit_nonlocal,
    nodes.BreakStmt: loops.visit_jump,
    nodes.ContinueStmt: loops.visit_jump,
    nodes.WhileStmt: loops.visit_while,
    nodes.ForStmt: loops.visit_for,
    nodes.ListComprehension: comprehensions.visit_comprehension,
    nodes.SetComprehension: comprehensions.visit_comprehension,
    nodes.DictionaryComprehension: comprehensions.visit_dict_comprehension,
    nodes.GeneratorExpr: comprehensions.visit_generator,
    nodes.RaiseStmt: exceptions.visit_raise,
    nodes.AssertStmt: exceptions.visit_assert,
    nodes.TryStmt: exceptions.visit_try,
    nodes.WithStmt: blocks.visit_with,
    nodes.MatchStmt: patterns.visit_match,
    nodes.ExpressionStmt: statements.visit_expression,
    nodes.IfStmt: statements.visit_if,
}
