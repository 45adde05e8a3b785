"""A strategic customer's plans for a whole case, and each behaviour played by them."""

from drcore.arrays import Floats
from drcore.audit.planning import AdjustmentPlan, Planner, WindowPlan
from drcore.audit.planning.expectations import Expectations
from drcore.audit.player import Player
from drcore.audit.simulated_seasons import SimulatedSeasons
from drcore.audit.totals import Behaviour
from drcore.simulation import Outcome


class GamePlans:
    """What a player would do on quiet days in each game. Each plan is made when first needed.

    Args:
        seasons: The true loads and the calendars, with the design's terms.
        parts: What the customer expects of each part of the season.
        player: Its utility and device.

    Attributes:
        methods: The names of the methods that have planned the look-back game.
    """

    def __init__(
        self, seasons: SimulatedSeasons, parts: list[Expectations], player: Player
    ) -> None:
        self._seasons = seasons
        self._parts = parts
        rules = seasons.program.rules
        terms = seasons.program.terms
        self._planners = [Planner(known, player, rules[known.is_weekend], terms) for known in parts]
        self.methods: set[str] = set()
        # Not `cached_property`, whose lock would let only one thread plan at a time.
        self._look_back: Floats | None = None
        self._alone: list[AdjustmentPlan] | None = None
        self._together: tuple[Floats, AdjustmentPlan] | None = None

    def _window_use(self, plans: list[WindowPlan]) -> Floats:
        self.methods = {plan.method for plan in plans}
        return self._seasons.window_use(self._parts, plans)

    def look_back(self) -> Floats:
        """(calendars, days): kWh in the window, with the adjustment hours left alone."""
        if self._look_back is None:
            self._look_back = self._window_use([each.look_back() for each in self._planners])
        return self._look_back

    def _adjustments_alone(self) -> list[AdjustmentPlan]:
        if self._alone is None:
            self._alone = [each.adjustment_games() for each in self._planners]
        return self._alone

    def same_day(self) -> AdjustmentPlan:
        """The moves in the adjustment hours, with the window left alone."""
        return self._seasons.hours_moved(self._parts, self._adjustments_alone())

    def together(self) -> tuple[Floats, AdjustmentPlan]:
        """The window's kWh and the moves in the adjustment hours, when all games are played."""
        if self._together is None:
            pairs = zip(self._planners, self._adjustments_alone(), strict=True)
            joint = [planner.together(alone) for planner, alone in pairs]
            hours = self._seasons.hours_moved(self._parts, [adjustment for _, adjustment in joint])
            self._together = self._window_use([window for window, _ in joint]), hours
        return self._together


def play_behaviours(
    seasons: SimulatedSeasons, plans: GamePlans, player: Player, honest: Outcome, each_game: bool
) -> dict[Behaviour, Outcome]:
    """Play the seasons as a customer who games, and return each behaviour's outcome.

    Args:
        seasons: The true loads and the calendars.
        plans: What the player does on quiet days.
        player: Its utility and device, and how it answers events.
        honest: The same player's outcome with no gaming.
        each_game: Whether to play each game alone too, beside all of them together.
    """
    outcomes = {Behaviour.HONEST: honest}
    if not player.adjustment:
        outcomes[Behaviour.ALL_GAMES] = seasons.play(player, plans.look_back())
        if each_game:
            outcomes[Behaviour.LOOK_BACK] = outcomes[Behaviour.ALL_GAMES]
            outcomes[Behaviour.SAME_DAY] = honest
        return outcomes
    if each_game:
        outcomes[Behaviour.LOOK_BACK] = seasons.play(player, plans.look_back())
        outcomes[Behaviour.SAME_DAY] = seasons.play(player, None, plans.same_day())
    outcomes[Behaviour.ALL_GAMES] = seasons.play(player, *plans.together())
    return outcomes
