"""The source of every generated wrapper. `generating` fills it in.

Each name that starts with `$` is ours, and so are the positional parameters until they get their
real names. Only the names of keyword-only parameters are ever put into this text.

The fast paths do the least that they can get away with. They make no owner: the lane's `top` is
just the call's mark until something in the body asks for one, and the arguments stay on their old
owner's books. Whenever the outcome is not the plain one, `resume` builds the call that the general
path would have had.
"""

WRAPPER = """\
def wrapper({parameters}):
    global $caller  # the user's code that called it last
    try:
{body}
    except $LinearityError as $error:
        $hide($error)
        raise
"""

SUSPENDING = "return $invoke($begin($plan, {args}, {kwargs}), $function)\n"

GENERAL = """\
$call = $begin($plan, {args}, {kwargs})
$call.enter()
try:
    $result = $function(*$call.args, **$call.kwargs)
except $BaseException as $error:
    $call.leave()
    $call.fail($error)
    raise
$call.leave()
return $call.end($result)
"""

# A spent claim has no `cell`, so reading or deleting it is both the check and the claim.
FAST = """\
$lane = $get_lane()
if $lane.fast._is_owned(){guards}:
    try:
        $frame = $getframe(1)
{claim}
    except $Missing:
        pass
    else:
        $code = $frame.f_code
        if $code is $caller:
            $mark = ($code, $frame.f_lasti, $moved)
        else:
            $mark = $here($moved)
            $caller = $mark[0]
{bind}
        $outer = $lane.top
        $lane.top = $mark
        try:
            $result = $function({arguments})
        except $BaseException as $error:
            $top = $lane.top
            $lane.top = $outer
            $resume($plan, $top, $mark, {taken}).fail($error)
            raise
        $top = $lane.top
        $lane.top = $outer
{endings}
        return $resume($plan, $top, $mark, {taken}).end($result)
"""

# A lender sets a flag and then looks at the claim, so the flags are read again after it.
CLAIM = """\
$old{i} = {name}._linpy_
$cell{i} = $old{i}.cell
if $cell{i}.flags:
    raise $Missing[0]
del $old{i}.cell
{then}"""
CHECK_AGAIN = """\
if $cell{i}.flags:
    $old{i}.cell = $cell{i}
    raise $Missing[0]
"""
OR_UNDO = """\
try:
{rest}
except $Missing:
    $old{i}.cell = $cell{i}
    raise
"""
# A bare `Token` does not forward assignment yet, so its slot is set at full speed.
MINT = """\
$claim{i} = $Claim()
$claim{i}.cell = $cell{i}
$claim{i}.origin = $old{i}.origin
{name} = $Token()
{name}._linpy_ = $claim{i}
{name}.__class__ = $cell{i}.cls
"""
MOVE = "$old{i}.end = $mark\n" + MINT
RENEW = "del $claim0.cell\n$claim0.end = $returned\n" + MINT

# The one linear argument comes back, and the body has left nothing else behind.
RETURNED = """\
if {found} and not $cell0.flags and ($top is $mark or not $top.live):
    try:
{renew}
    except $Missing:
        pass
    else:
        if $cell0.owner is not $outer:
            $link($cell0, $owner_on($lane))
        $cell0.received = $mark
        return {value}
"""

# The result is plain, and nothing is left.
PLAIN = """\
if {plain} and ($top is $mark or not $top.live){finished}:
{close}    return $result
"""
SCALAR = "$type($result) in $INERT"
NO_TOKEN = """\
$type($type($result)) is not $TokenType and ($top is $mark or $type($result) is not $tuple)"""

LEND = "$loan = $open_loan({name})\n"
LENT = "{name} = $loan[0]\n"
CLOSE_LOAN = "    $close_loan($loan, ($mark[0], $mark[1], $plan.loan_over))\n"
