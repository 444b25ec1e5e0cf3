"""The `calls` table."""

import numpy as np

from rrlp_pcap.arrays import is_set, objects
from rrlp_pcap.tables.builders.columns import take
from rrlp_pcap.tables.calls import lost_on_the_way
from rrlp_pcap.tables.messages import Values
from rrlp_pcap.tables.procedures.rules import Outcome
from rrlp_pcap.tables.story import Story

_WITHOUT_ANSWER = (Outcome.UNANSWERED, Outcome.ABORTED)


def calls(story: Story) -> Values:
    calls, flows = story.calls, story.table("flows")
    if calls.are_flows:
        return flows | {"carriers": flows["carrier"], "flows": np.ones(len(calls.numbers), np.int64)}
    merged, values = story.by_call, take(flows, calls.lead)
    # After a handover between BSCs, the side that asked has seen the exchange on two connections.
    has_several = np.bincount(calls.of_flow[calls.is_asking]) > 1
    for name in ("outcome", "cause", "latency_s"):
        values[name] = np.where(has_several, merged.table("flows")[name], values[name])
    is_waiting = np.isin(values["outcome"], objects(_WITHOUT_ANSWER))
    for row in np.sort(merged.procedures.final_answer).tolist():
        route = merged.routes.get(row)
        if route and not route.is_seen_by_asker and is_waiting[call := merged.messages.flow[row]]:
            values["cause"][call] = f"the answer {lost_on_the_way(route)}"
    values["method"] = np.where(is_set(values["method"]), values["method"], merged.table("flows")["method"])
    values["messages"] = merged.table("flows")["messages"]
    values["flows"] = np.bincount(calls.of_flow)
    values["carriers"] = objects(",".join(dict.fromkeys(flows["carrier"][own])) for own in calls.flows_by_call)
    np.fmin.at(values["start"], calls.of_flow, flows["start"])
    np.fmax.at(values["end"], calls.of_flow, flows["end"])
    np.minimum.at(values["capture_place"], calls.of_flow, flows["capture_place"])
    return values
