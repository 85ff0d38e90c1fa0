package internal

import (
	"go/ast"
	"go/token"
	"testing"
)

// TestOneStepToALine holds the rules of CONTRIBUTING.md that no linter has.
func TestOneStepToALine(t *testing.T) {
	eachSourceFile(t, func(_ string, file *ast.File, positions *token.FileSet) {
		for node := range ast.Preorder(file) {
			if problem := styleProblem(node); problem != "" {
				t.Errorf("%v: %s", positions.Position(node.Pos()), problem)
			}
		}
	})
}

func styleProblem(node ast.Node) string {
	switch n := node.(type) {
	case *ast.IfStmt:
		if n.Init != nil && !isDeclaration(n.Init) {
			return "the head of an if may only declare what its condition tests"
		}

	case *ast.AssignStmt:
		if len(n.Rhs) > 2 {
			return "assign one value to a line"
		}

	case *ast.BinaryExpr:
		if n.Op == token.LOR && (isAnd(n.X) || isAnd(n.Y)) {
			return "put brackets around an && within an ||"
		}
	}

	return ""
}

func isDeclaration(statement ast.Stmt) bool {
	assignment, ok := statement.(*ast.AssignStmt)
	return ok && assignment.Tok == token.DEFINE && len(assignment.Rhs) == 1
}

func isAnd(expression ast.Expr) bool {
	binary, ok := expression.(*ast.BinaryExpr)
	return ok && binary.Op == token.LAND
}
