import static org.apache.flink.table.annotation.ArgumentTrait.*;

import org.apache.flink.configuration.Configuration;
import org.apache.flink.table.annotation.*;
import org.apache.flink.table.api.*;
import org.apache.flink.table.api.dataview.MapView;
import org.apache.flink.table.functions.ProcessTableFunction;
import org.apache.flink.types.Row;

/** The functions of functions.ts in Java, on a Flink cluster inside this process: Peer KEY=VALUE... -- SQL... */
public final class Peer {
    public static class Totals { public long events; public long cents; }
    public static class Session { public long first; public long last; public long events; }
    public static class Mark { public boolean seen; }
    public static class Sides { public Long owed; public Long paid; }

    // A TTL of 0 spares Flink its expiry bookkeeping.
    @DataTypeHint("ROW<events BIGINT, cents BIGINT>")
    public static class RunningTotal extends ProcessTableFunction<Row> {
        public void eval(@StateHint(ttl = "0") Totals totals, @ArgumentHint(SET_SEMANTIC_TABLE) Row input) {
            collect(Row.of(++totals.events, totals.cents += (Long) input.getField(2)));
        }
    }

    @DataTypeHint("ROW<started BIGINT, events BIGINT>")
    public static class Sessions extends ProcessTableFunction<Row> {
        private static final long GAP = 120_000;

        public void eval(Context ctx, @StateHint(ttl = "0") Session session, @ArgumentHint({SET_SEMANTIC_TABLE, REQUIRE_ON_TIME}) Row input) {
            TimeContext<Long> clock = ctx.timeContext(Long.class);
            long time = clock.time();
            if (session.events > 0 && time - session.last >= GAP) {
                collect(Row.of(session.first, session.events));
                session.events = 0;
            }
            if (session.events++ == 0) session.first = time;
            session.last = time;
            clock.registerOnTime("gap", time + GAP);
        }

        public void onTimer(OnTimerContext ctx, Session session) {
            collect(Row.of(session.first, session.events));
            ctx.clearAllState();
        }
    }

    @DataTypeHint("ROW<user_id STRING, cents BIGINT>")
    public static class FirstSeen extends ProcessTableFunction<Row> {
        public void eval(@StateHint(ttl = "0") Mark mark, @ArgumentHint(SET_SEMANTIC_TABLE) Row input) {
            if (!mark.seen) collect(Row.of(input.getField(1), input.getField(2)));
            mark.seen = true;
        }
    }

    @DataTypeHint("ROW<page STRING, visits BIGINT>")
    public static class PageVisits extends ProcessTableFunction<Row> {
        public void eval(@StateHint(ttl = "1 h") MapView<String, Long> visits, @ArgumentHint(SET_SEMANTIC_TABLE) Row input) throws Exception {
            String page = (String) input.getField(1);
            Long before = visits.get(page);
            long count = before == null ? 1 : before + 1;
            visits.put(page, count);
            collect(Row.of(page, count));
        }
    }

    @DataTypeHint("ROW<balance BIGINT>")
    public static class Settle extends ProcessTableFunction<Row> {
        public void eval(Context ctx, @StateHint(ttl = "0") Sides sides,
                @ArgumentHint(SET_SEMANTIC_TABLE) Row order, @ArgumentHint(SET_SEMANTIC_TABLE) Row payment) {
            if (order != null) sides.owed = (Long) order.getField(1);
            if (payment != null) sides.paid = (Long) payment.getField(1);
            if (sides.owed == null || sides.paid == null) return;
            collect(Row.of(sides.owed - sides.paid));
            ctx.clearAllState();
        }
    }

    public static void main(String[] args) throws Exception {
        Configuration config = new Configuration();
        int next = 0;
        for (; !args[next].equals("--"); next++) {
            String[] setting = args[next].split("=", 2);
            config.setString(setting[0], setting[1]);
        }
        TableEnvironment env = TableEnvironment.create(EnvironmentSettings.newInstance().withConfiguration(config).build());
        env.createTemporarySystemFunction("RunningTotal", RunningTotal.class);
        env.createTemporarySystemFunction("Sessions", Sessions.class);
        env.createTemporarySystemFunction("FirstSeen", FirstSeen.class);
        env.createTemporarySystemFunction("PageVisits", PageVisits.class);
        env.createTemporarySystemFunction("Settle", Settle.class);
        while (++next < args.length) env.executeSql(args[next]).await();
        System.exit(0);
    }
}
