package ptfsql;

import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.util.Map;
import java.util.Set;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichFlatMapFunction;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.table.connector.ProviderContext;
import org.apache.flink.table.connector.source.DataStreamScanProvider;
import org.apache.flink.table.connector.source.DynamicTableSource;
import org.apache.flink.table.connector.source.ScanTableSource;
import org.apache.flink.table.connector.source.abilities.SupportsWatermarkPushDown;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.factories.DynamicTableSourceFactory;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.types.RowKind;
import org.apache.flink.util.Collector;

/**
 * The connector for a file that only ptfsql can read. src/flink/shipping.ts has decoded it, and its rows come in one of
 * the job's JARs. They are read in order by one task, with a watermark after each.
 */
public final class ShippedRows implements DynamicTableSourceFactory {
    @Override
    public String factoryIdentifier() {
        return "ptfsql-rows";
    }

    @Override
    public Set<ConfigOption<?>> requiredOptions() {
        return Set.of();
    }

    @Override
    public Set<ConfigOption<?>> optionalOptions() {
        return Set.of();
    }

    @Override
    public DynamicTableSource createDynamicTableSource(Context context) {
        Map<String, String> options = context.getCatalogTable().getOptions();
        LogicalType type = context.getPhysicalRowDataType().getLogicalType();
        return new Source(options.get("resource"), Long.parseLong(options.get("count")), options.get("changelog"), type);
    }

    private static final class Source implements ScanTableSource, SupportsWatermarkPushDown {
        private final String resource;
        private final long count;
        private final String changelog;
        private final LogicalType type;
        private WatermarkStrategy<RowData> watermarks;

        Source(String resource, long count, String changelog, LogicalType type) {
            this.resource = resource;
            this.count = count;
            this.changelog = changelog;
            this.type = type;
        }

        @Override
        public ChangelogMode getChangelogMode() {
            if (changelog.equals("append")) return ChangelogMode.insertOnly();
            return changelog.equals("retract") ? ChangelogMode.all() : ChangelogMode.upsert();
        }

        @Override
        public void applyWatermark(WatermarkStrategy<RowData> strategy) {
            watermarks = strategy;
        }

        @Override
        public ScanRuntimeProvider getScanRuntimeProvider(ScanContext context) {
            TypeInformation<RowData> rowInfo = context.createTypeInformation(type);
            return new DataStreamScanProvider() {
                @Override
                public DataStream<RowData> produceDataStream(ProviderContext provider, StreamExecutionEnvironment env) {
                    // The rows' numbers are a source of Flink's own, which keeps the position in its checkpoints.
                    DataStream<RowData> rows = env.fromSequence(0, count).setParallelism(1)
                            .flatMap(new Reader(resource, count, type), rowInfo).setParallelism(1);
                    return watermarks == null ? rows : rows.assignTimestampsAndWatermarks(afterEachRow(watermarks)).setParallelism(1);
                }

                @Override
                public boolean isBounded() {
                    return true;
                }
            };
        }

        @Override
        public DynamicTableSource copy() {
            Source copy = new Source(resource, count, changelog, type);
            copy.watermarks = watermarks;
            return copy;
        }

        @Override
        public String asSummaryString() {
            return resource;
        }
    }

    private static WatermarkStrategy<RowData> afterEachRow(WatermarkStrategy<RowData> strategy) {
        return context -> new WatermarkGenerator<>() {
            private final WatermarkGenerator<RowData> periodic = strategy.createWatermarkGenerator(context);

            @Override
            public void onEvent(RowData row, long time, WatermarkOutput output) {
                periodic.onEvent(row, time, output);
                periodic.onPeriodicEmit(output);
            }

            @Override
            public void onPeriodicEmit(WatermarkOutput output) {}
        };
    }

    /** Gives the row of each number. Counting goes one past the last, because a sequence cannot be empty. */
    private static final class Reader extends RichFlatMapFunction<Long, RowData> {
        private static final long serialVersionUID = 1;
        private final String resource;
        private final long count;
        private final LogicalType type;
        private transient DataInputStream in;
        private transient Codec codec;
        private transient long next;

        Reader(String resource, long count, LogicalType type) {
            this.resource = resource;
            this.count = count;
            this.type = type;
        }

        @Override
        public void open(OpenContext context) {
            in = new DataInputStream(new BufferedInputStream(getRuntimeContext().getUserCodeClassLoader().getResourceAsStream(resource)));
            codec = Codec.of(type);
        }

        @Override
        public void flatMap(Long number, Collector<RowData> out) throws IOException {
            if (number == count) return;
            for (; next < number; next++) in.skipNBytes(in.readInt());
            next++;
            Wire wire = new Wire(in.readNBytes(in.readInt()));
            RowKind kind = RowKind.fromByteValue(wire.in().get());
            RowData row = (RowData) codec.read(wire);
            row.setRowKind(kind);
            out.collect(row);
        }

        @Override
        public void close() throws IOException {
            if (in != null) in.close();
        }
    }
}
